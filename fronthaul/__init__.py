"""The association problem: scenarios, the radio model, the algorithms and the audit.

Internal. The Python API is in `planner`.
"""

__all__: list[str] = []
