"""Finding what orbits settle on, and telling attractors apart, for maps and flows alike."""
