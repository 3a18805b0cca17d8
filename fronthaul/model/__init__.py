"""The records that every layer shares: scenario, problem, association, result and audit."""
