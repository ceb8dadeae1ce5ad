"""Multiplying arrays by a node, along its structure and never through its n² entries."""
