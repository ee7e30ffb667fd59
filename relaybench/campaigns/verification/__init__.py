"""Measuring a standing plan, judging each link, and working out why some fall short."""
