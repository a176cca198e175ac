"""The firing-rate equations in fixed steps, for random currents and large circuits."""
