"""The figures. `elephant_scc.plotting` lists the public ones."""
