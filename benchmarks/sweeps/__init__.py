"""Seeded sweeps over ordinary inputs, which look for wrong results that come with no warning.

Each verb has a module with ``COUNT``, the number of its cases, and ``case(seed)``, which draws one.
They use only the public interface, so that they also run on an earlier release.
"""
