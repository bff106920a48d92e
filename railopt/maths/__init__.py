"""The mathematics: networks, their simulation and their optimum, on arrays alone."""
