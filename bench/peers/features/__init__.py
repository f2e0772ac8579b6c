"""Each feature through each interface. See bench/features."""
