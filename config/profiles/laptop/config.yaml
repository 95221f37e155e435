# One machine, all of its cores. `lowermost run` uses this profile unless given another.
cores: all
rerun-incomplete: true
scheduler: greedy
quiet: [rules, host]
