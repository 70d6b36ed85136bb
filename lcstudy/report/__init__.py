"""From notebooks to figures, tables, verdicts and pages."""
