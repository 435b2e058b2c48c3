"""What every part shares: gate algebra, circuit forms, ISAs, devices and results."""
