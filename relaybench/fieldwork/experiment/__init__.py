"""Measure satisfaction against distance, plan with that curve, and score the plan.

This is the field experiment of Wang, Tian, Gao, Wu and Chen, *Approximation Designs for Cooperative
Relay Deployment in Wireless Networks*. They score the plan and a regular layout from the curve.
Here each user is also measured, through the relays. Three radios are enough.
"""
