"""The parts of the fault campaign, `tools/bench/fault_campaign.py`."""
