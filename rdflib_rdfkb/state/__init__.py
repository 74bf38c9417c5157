"""All that a store knows, on ids: assertions, graphs, trust, rules and their closures."""
