# Deploys the nightly job to a Prefect work pool of type `process`: see docs/operations.md.
# Runs take place in the folder that `prefect deploy` was called from, and use the railopt.toml there.

name: railopt

deployments:
  - name: nightly
    entrypoint: railopt.flows.nightly:nightly
    schedules:
      - cron: "30 4 * * *"
        timezone: UTC
    # The warehouse's lock keeps runs apart. A slot of Prefect's would stay taken after a power cut.
    concurrency_limit: null
    work_pool:
      name: railopt
      job_variables:
        env:
          DO_NOT_TRACK: "1"
