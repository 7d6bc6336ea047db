"""A plan's vehicles as drones: `itineraries` says where each must be and when, and `routes` how it gets there."""
