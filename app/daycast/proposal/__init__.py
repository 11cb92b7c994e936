"""From files and a target to the settings of a first model, as `daycast new` proposes them. Nothing here writes."""
