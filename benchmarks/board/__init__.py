"""How the scoreboard runs its rows, keeps the runs and shows the figures."""
