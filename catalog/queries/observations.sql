-- name: observation
SELECT observation, observation_id, mjd, ra, "dec", sigma_ra, sigma_dec, corr, mag, mag_err, band, site, exposure,
       exposure_id, label, extra, file
FROM skyledger.observations WHERE observation_id = %(observation)s;

-- name: explanations
-- Each probability supposes that its own object is real, and the others only as far as they are believed.
SELECT *, probability * belief / greatest(sum(probability * belief) OVER (), 1) AS chance
FROM (
    SELECT source, kind, true AS linked, probability, belief, residual_ra, residual_dec, linkage_id
    FROM skyledger.links WHERE observation_id = %(observation)s
    UNION ALL
    SELECT source, kind, false, probability, belief, NULL, NULL, linkage_id
    FROM skyledger.rival_links WHERE observation_id = %(observation)s
) AS claims
ORDER BY linked DESC, chance DESC, linkage_id;

-- name: past_links
SELECT l.source, l.kind, k.probability, made.number AS revision, ended.number AS until_revision, k.linkage_id
FROM ledger.links k
JOIN skyledger.linkages l USING (linkage_id)
JOIN ledger.revisions made ON made.id = k.made_in
JOIN ledger.revisions ended ON ended.id = k.ended_in
WHERE k.observation_id = %(observation)s AND k.ended_in IS NOT NULL AND k.made_in <> k.ended_in
ORDER BY made.number;

-- name: spot
SELECT x, y, instrumental_mag, snr, quality, trail_length, trail_angle, saturated, event_score, cutout_size,
       cutout_binning
FROM skyledger.spots WHERE observation_id = %(observation)s;

-- name: frame
SELECT camera, extension, width, height, seconds, pixel_scale, fwhm, star_trail, sky, noise, calibrated, zero_point,
       limit_mag, limit_instrumental_mag, flattening, stacked, sequence_id
FROM skyledger.frames WHERE exposure_id = %(exposure_id)s::integer;

-- name: cutout
SELECT s.cutout FROM ledger.observations o LEFT JOIN ledger.spots s ON s.observation_id = o.id
WHERE o.id = %(observation)s;
