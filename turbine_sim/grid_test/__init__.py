"""farmctl grid-test: steps of P, Q, voltage and frequency, measured on the simulator."""
