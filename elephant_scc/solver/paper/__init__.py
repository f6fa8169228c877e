"""The paper's solver: matching pursuit and a non-negative LASSO in turn."""
