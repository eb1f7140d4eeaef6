"""The steps that `bot.pipeline` puts in order."""
