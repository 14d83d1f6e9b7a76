"""The service and stock that a level gives in one replenishment cycle."""
