-- Whom to credit for each place's deaths. A place's dataset is the name of a source, or the start of a file's part.

CREATE OR REPLACE MACRO store.credits(_day) AS TABLE
    SELECT dataset, string_agg(DISTINCT credit, '. ' ORDER BY credit) AS credit
    FROM (
        SELECT unnest([dataset, split_part(part, ',', 1), regexp_extract(part, '[^,]*,[^,]*')]) AS dataset, credit
        FROM input_files WHERE release_date = _day
    )
    GROUP BY 1;
