"""The store of running records: Parquet files that follow the sources from night to night."""
