"""The parts that several models share: colour planes, noise, background fits and evidence."""
