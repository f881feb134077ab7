"""Constants that readers of files share with the compiled code, which they must not import."""

AU_KM = 149_597_870.7
LIGHT_KM_PER_SECOND = 299_792.458
