-- Each statement opens with its invariant in words, and selects a description of every row that breaks it.

-- name: one_link_per_observation
-- An observation has at most one current link.
SELECT 'observation ' || observation_id FROM ledger.links
WHERE ended_in IS NULL GROUP BY observation_id HAVING count(*) > 1;

-- name: once_per_exposure
-- A linkage has at most one current link or miss in an exposure.
SELECT format('L%s in exposure %s', linkage_id, exposure_id)
FROM (
    SELECT linkage_id, exposure_id FROM ledger.links WHERE ended_in IS NULL
    UNION ALL
    SELECT linkage_id, exposure_id FROM ledger.missed_detections WHERE ended_in IS NULL
) met
GROUP BY linkage_id, exposure_id HAVING count(*) > 1;

-- name: link_exposures
-- A link's exposure is its observation's.
SELECT 'observation ' || o.id FROM ledger.links k JOIN ledger.observations o ON o.id = k.observation_id
WHERE k.exposure_id <> o.exposure_id;

-- name: rivals_differ
-- An observation's linkage is not also its rival.
SELECT 'observation ' || observation_id
FROM ledger.rival_links r JOIN ledger.links k USING (linkage_id, observation_id)
WHERE r.ended_in IS NULL AND k.ended_in IS NULL;

-- name: retired_hold_nothing
-- A merged or culled linkage has no current link, rival, miss or score.
SELECT DISTINCT 'L' || l.id
FROM ledger.linkages l
JOIN (
    SELECT linkage_id, ended_in FROM ledger.links
    UNION ALL SELECT linkage_id, ended_in FROM ledger.rival_links
    UNION ALL SELECT linkage_id, ended_in FROM ledger.missed_detections
    UNION ALL SELECT linkage_id, ended_in FROM ledger.belief_scores
) held ON held.linkage_id = l.id AND held.ended_in IS NULL
WHERE l.status <> 'current';

-- name: scored
-- A current linkage has exactly one current score.
SELECT 'L' || l.id
FROM ledger.linkages l LEFT JOIN ledger.belief_scores b ON b.linkage_id = l.id AND b.ended_in IS NULL
WHERE l.status = 'current' GROUP BY l.id HAVING count(b.linkage_id) <> 1;

-- name: evidence_sums
-- A score is its prior plus the weights of the current links and misses.
SELECT 'L' || linkage_id
FROM ledger.belief_scores b
LEFT JOIN (
    SELECT linkage_id, count(*) AS n, sum(weight::float8) AS weight, sum(abs(weight)::float8) AS size
    FROM ledger.links WHERE ended_in IS NULL GROUP BY linkage_id
) k USING (linkage_id)
LEFT JOIN (
    SELECT linkage_id, count(*) AS n, sum(weight::float8) AS weight
    FROM ledger.missed_detections WHERE ended_in IS NULL GROUP BY linkage_id
) m USING (linkage_id)
WHERE b.ended_in IS NULL AND (
    (b.n_observations, b.n_misses) <> (coalesce(k.n, 0), coalesce(m.n, 0))
    OR greatest(
        abs(b.detections - coalesce(k.weight, 0)),
        abs(b.misses - coalesce(m.weight, 0)),
        abs(b.log_odds - b.prior - coalesce(k.weight, 0) - coalesce(m.weight, 0))
    ) > 1e-6 * (1 + coalesce(k.size, 0) - coalesce(m.weight, 0))  -- Weights are kept to seven digits.
    OR abs(b.log_odds) >= 'Infinity'  -- NaN sorts above infinity.
);

-- name: belief_from_odds
-- Belief is the logistic function of the log odds.
SELECT 'L' || linkage_id FROM ledger.belief_scores
WHERE ended_in IS NULL AND abs(belief - (1 + tanh(log_odds / 2)) / 2) > 1e-9;

-- name: miss_weights
-- A miss weighs log(1 - chance of detection).
SELECT format('L%s in exposure %s', linkage_id, exposure_id) FROM ledger.missed_detections
WHERE ended_in IS NULL AND abs(exp(greatest(weight, -100)::float8) - (1 - detection_chance)) > 1e-5;

-- name: believed_are_sources
-- A linkage that is imported or believed has a source; a mover needs five observations for one.
SELECT source FROM skyledger.linkages
WHERE status = 'current' AND source_number IS NULL
  AND (origin <> 'new' OR belief >= 0.5 AND (kind <> 'mover' OR n_observations >= 5));

-- name: sources_follow_merges
-- A source is borne by a linkage that was not merged, and so is the source that it was merged into.
SELECT 'SKY' || s.id
FROM ledger.sources s
JOIN ledger.linkages l ON l.id = s.linkage_id
LEFT JOIN ledger.sources successor ON successor.id = s.merged_into
WHERE l.status = 'merged' OR successor.linkage_id <> s.linkage_id
   OR NOT EXISTS (SELECT FROM ledger.sources WHERE linkage_id = s.linkage_id AND merged_into IS NULL);

-- name: merges_end
-- Every merged linkage leads to one that was not merged.
SELECT 'L' || id FROM ledger.linkages WHERE merged_into IS NOT NULL AND skyledger.linkage_of('L' || id) IS NULL;

-- name: linkages_are_fitted
-- A current linkage has its kind's fit.
SELECT 'L' || id FROM ledger.linkages l
WHERE status = 'current' AND NOT CASE kind
    WHEN 'star' THEN EXISTS (SELECT FROM ledger.star_fits WHERE linkage_id = l.id)
    WHEN 'mover' THEN EXISTS (SELECT FROM ledger.mover_fits WHERE linkage_id = l.id)
    WHEN 'asteroid' THEN EXISTS (SELECT FROM ledger.asteroid_fits WHERE linkage_id = l.id)
    WHEN 'satellite' THEN EXISTS (SELECT FROM ledger.satellite_fits WHERE linkage_id = l.id)
    WHEN 'particle' THEN EXISTS (SELECT FROM ledger.particle_fits WHERE linkage_id = l.id)
    ELSE false
END;

-- name: particles_near_their_body
-- A particle is seen only by cameras near its own body.
SELECT DISTINCT 'L' || linkage_id
FROM ledger.particle_fits f
JOIN ledger.links k USING (linkage_id)
JOIN ledger.exposures e ON e.id = k.exposure_id
WHERE k.ended_in IS NULL AND lower(e.body) IS DISTINCT FROM lower(f.body);

-- name: particle_chances
-- The chances of a particle's launch and fates, and of an ejection and its members, are probabilities.
SELECT 'L' || linkage_id FROM ledger.particle_fits
WHERE least(falling_probability, escaping_probability, launch_probability) < 0
   OR greatest(falling_probability + escaping_probability, launch_probability) > 1 + 1e-5  -- NaN is greater.
UNION ALL SELECT 'L' || linkage_id FROM ledger.ejected WHERE probability NOT BETWEEN 0 AND 1
UNION ALL SELECT 'ejection ' || id FROM ledger.ejections WHERE probability NOT BETWEEN 0 AND 1;

-- name: ejected_from_their_body
-- A member of an ejection is a particle of the same body, and the ejection is current.
SELECT 'L' || j.linkage_id
FROM ledger.ejected j
JOIN ledger.ejections e ON e.id = j.ejection_id
JOIN ledger.linkages l ON l.id = j.linkage_id
LEFT JOIN ledger.particle_fits f ON f.linkage_id = j.linkage_id
WHERE e.ended_in IS NOT NULL OR l.kind <> 'particle' OR lower(f.body) <> lower(e.body);

-- name: ejections_have_members
-- A current ejection has members.
SELECT 'ejection ' || id FROM ledger.ejections e
WHERE ended_in IS NULL AND NOT EXISTS (SELECT FROM ledger.ejected WHERE ejection_id = e.id);

-- name: whereabouts_kept
-- Every current asteroid has a row of whereabouts, by which the jobs find it, and nothing else has.
SELECT 'L' || coalesce(l.id, w.linkage_id)
FROM (SELECT id FROM ledger.linkages WHERE kind = 'asteroid' AND ended_in IS NULL) l
FULL JOIN ledger.whereabouts w ON w.linkage_id = l.id
WHERE l.id IS NULL OR w.linkage_id IS NULL;

-- name: detections_counted
-- An exposure knows how many observations it holds.
SELECT 'exposure ' || e.id
FROM ledger.exposures e
LEFT JOIN (SELECT exposure_id, count(*) AS n FROM ledger.observations GROUP BY exposure_id) o
    ON o.exposure_id = e.id
WHERE e.detections <> coalesce(o.n, 0);

-- name: spots_in_frames
-- A spot lies in a frame, and its cutout is a square.
SELECT 'observation ' || observation_id FROM ledger.spots s JOIN ledger.observations o ON o.id = s.observation_id
WHERE NOT EXISTS (SELECT FROM ledger.frames WHERE exposure_id = o.exposure_id)
   OR length(cutout) = 0 OR round(sqrt(length(cutout))) ^ 2 <> length(cutout);

-- name: instrumental_apart
-- A spot in a frame without a zero point has no calibrated magnitude.
SELECT 'observation ' || observation_id FROM skyledger.spots JOIN ledger.frames USING (exposure_id)
WHERE zero_point IS NULL AND mag IS NOT NULL;

-- name: tracks_of_spots
-- A track through frames is made of spots.
SELECT DISTINCT 'track ' || id FROM ledger.frame_tracks, unnest(observation_ids) AS member
WHERE NOT EXISTS (SELECT FROM ledger.spots WHERE observation_id = member);

-- name: rejections_counted
-- A file knows how many of its rows were set aside.
SELECT 'file ' || id FROM ledger.files f
WHERE set_aside <> (SELECT count(*) FROM ledger.rejected_rows WHERE file_id = f.id);

-- name: revisions_numbered
-- Revisions are numbered from 1, without a gap.
SELECT 'revision with id ' || id
FROM (SELECT id, number, lag(number, 1, 0) OVER (ORDER BY number) AS previous FROM ledger.revisions) r
WHERE number IS DISTINCT FROM previous + 1 OR number IS NULL;

-- name: ended_after_made
-- Nothing ends before it was made.
SELECT DISTINCT 'L' || linkage_id
FROM (
    SELECT id AS linkage_id, made_in, ended_in FROM ledger.linkages
    UNION ALL SELECT linkage_id, made_in, ended_in FROM ledger.links
    UNION ALL SELECT linkage_id, made_in, ended_in FROM ledger.rival_links
    UNION ALL SELECT linkage_id, made_in, ended_in FROM ledger.missed_detections
    UNION ALL SELECT linkage_id, made_in, ended_in FROM ledger.belief_scores
) span
JOIN ledger.revisions made ON made.id = span.made_in
JOIN ledger.revisions ended ON ended.id = span.ended_in
WHERE ended.number < made.number;

-- name: guards_on
-- Every guard is switched on, and every index is valid.
SELECT format('trigger %s on %s', tgname, relname)
FROM pg_trigger JOIN pg_class c ON c.oid = tgrelid
WHERE relnamespace = 'ledger'::regnamespace AND tgenabled = 'D'
UNION ALL
SELECT 'index ' || relname
FROM pg_index JOIN pg_class c ON c.oid = indexrelid
WHERE relnamespace = 'ledger'::regnamespace AND NOT indisvalid;
