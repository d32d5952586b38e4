"""What readers see: status, alarms and metrics."""
