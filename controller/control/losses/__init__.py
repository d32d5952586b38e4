"""Lost energy: what each turbine could have given, and why it did not."""
