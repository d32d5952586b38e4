"""What farmctl check tries, and the causes that it suggests."""
