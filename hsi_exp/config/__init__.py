"""From overrides and YAML files to checked, plain configs."""
