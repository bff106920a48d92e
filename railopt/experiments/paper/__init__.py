"""The results of Kroon, Dekker and Vromans (2005), computed anew."""
