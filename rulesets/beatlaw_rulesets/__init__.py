"""The shipped knowledge, as data: rulesets with their tests, and models with their cards."""
