"""The stages of a night, in order: day, problem, fit, evidence, advice."""
