# With hundreds of short jobs, solving for the best order takes longer than it saves.
scheduler: greedy
# One run that fails does not hold up those that do not read it.
keep-going: true
