//! States, sources and other archives, stored as one archive.

use super::{
    Study,
    decorrelate::{Decorrelator, each_pdf},
    limits::Held,
    reconstruct::model_of_entry,
};
use crate::{
    belief::Belief,
    compression::{self, Fidelity, Sources},
    density::record::Record,
    error::Result,
    table::{
        Table,
        archive::{self, Entry, Scores},
        index::{Grain, Index},
        metadata::Kind,
        sources, states,
    },
};

/// The records of all `inputs`, sorted. A PDF that cannot be stored is left out, unless no new one can.
pub fn compress(inputs: &[Index], decorrelator: &Decorrelator, study: Study) -> Result<Vec<Entry>> {
    Held::Compressed.check(decorrelator.particles)?;
    // Enough to keep every thread busy, in some hundreds of megabytes at most.
    let piece_rows = (rayon::current_num_threads() << 17).min(1 << 20);
    let pieces = Vec::from_iter(inputs.iter().map(|input| input.pieces(Grain::Belief, piece_rows)));
    let (count, mut pieces) =
        (pieces.iter().map(|own| own.len()).sum(), pieces.into_iter().flatten());
    let (mut entries, mut warnings, mut has_new) = (Vec::new(), Vec::new(), false);
    study.in_pieces(0..count, |_, study| {
        let Some(piece) = pieces.next().transpose()? else { return Ok(()) };
        for (entry, doubts) in store(&piece, decorrelator, study)? {
            has_new |= piece.kind() != Some(Kind::Archive);
            // A record's parts lie scattered among the freed clouds, and would keep that memory from
            // being used again. Those of a copy lie together.
            entries.push(entry.clone());
            warnings.extend(doubts);
        }
        Ok(())
    })?;
    if !has_new {
        study.failures.check_none()?;
    }
    study.warn_briefly(warnings, "warnings; `passed` is false for every poor copy");
    study.warn_briefly(keep_later(&mut entries), "repeated PDFs");
    Ok(entries)
}

/// Warns of what will not be taken from an input. Returns whether it is an archive that loses
/// nothing, and so may be added to in place.
pub fn introduce(header: &Table, study: Study) -> bool {
    let unread = match header.kind() {
        Some(Kind::Archive) => archive::unknown_columns(header),
        Some(Kind::Sources) => sources::unknown_columns(header),
        _ => states::unknown_columns(header),
    };
    let (is_archive, is_whole) = (header.kind() == Some(Kind::Archive), unread.is_none());
    if !is_archive && study.scenario.model(header.model()).is_none() {
        study.warn(format!(
            "{} records no force model, so `reconstruct --at` will need one; give -c to store it now",
            header.name()
        ));
    }
    study.warn_all(unread);
    is_archive && is_whole
}

/// Sorts the entries, and leaves the last of each object and epoch. Returns warnings.
fn keep_later(entries: &mut Vec<Entry>) -> Vec<String> {
    let mut warnings = Vec::new();
    entries.sort_by(|a, b| a.mean.key().cmp(&b.mean.key()));
    entries.dedup_by(|later, earlier| {
        let is_repeat = later.mean.key() == earlier.mean.key();
        if is_repeat {
            let is_same = (&later.record, &later.model, &later.mean)
                == (&earlier.record, &earlier.model, &earlier.mean);
            let outcome = if is_same {
                "they are the same, so one is kept"
            } else {
                "the later replaces the earlier"
            };
            warnings.push(format!("{}: a duplicate PDF; {outcome}", later.mean.place()));
            std::mem::swap(later, earlier);
        }
        is_repeat
    });
    warnings
}

/// The PDFs of one piece of an input, each with its warnings.
fn store(
    piece: &Table,
    decorrelator: &Decorrelator,
    study: Study,
) -> Result<Vec<(Entry, Vec<String>)>> {
    let settings = &decorrelator.settings;
    let model_of = |belief: &Belief| study.scenario.model_of(&belief.object, piece.model());
    let compress = |set: &Sources| {
        let stream = set.particles.stream(&study.stream).named("check");
        set.compress(&settings.coder, &stream).map_err(|error| error.at(set.particles.place()))
    };
    let entry = |original: &Belief, (record, fidelity): (Record, Fidelity), was_free: bool| {
        let (parameters, place) = (original.parameters.clone(), original.place());
        let mut mean =
            [Belief::point(&original.object, original.epoch, original.mean_state(), parameters)];
        let mut warnings = study.scenario.complete_parameters(&mut mean, None);
        warnings.extend(fidelity.warning(&place, was_free));
        warnings.extend(settings.most_bytes.and_then(|most| {
            let bytes = Some(record.to_bytes().len()).filter(|&bytes| bytes > most)?;
            Some(format!("{place}: the PDF takes {bytes} bytes, which is more than {most}"))
        }));
        let scores =
            Scores::of(&fidelity, original.roots.is_empty().then(|| original.components()));
        let (model, [mean]) = (model_of(original), mean);
        (Entry { mean, model, partial_model: None, record, scores }, warnings)
    };
    let from_states = |belief: &Belief| {
        let mut fallback = None;
        let chosen = compression::exact_or(belief, settings, || {
            let set = decorrelator.sources(belief.clone(), &study.stream)?;
            fallback = decorrelator.fallback(&set);
            compress(&set)
        })?;
        let (entry, mut warnings) = entry(belief, chosen, settings.is_free());
        warnings.extend(fallback);
        Ok((entry, warnings))
    };
    Ok(match piece.kind() {
        Some(Kind::Archive) => {
            let copied = archive::read_with_repeats(piece)?.into_iter().map(|mut entry| {
                let warnings = Vec::from_iter(entry.edit_warning());
                if entry.model.is_none() {
                    let model = model_of_entry(&entry, study.scenario);
                    (entry.model, entry.partial_model) =
                        (model.map_err(|error| error.at(piece.name()))?, None);
                }
                Ok((entry, warnings))
            });
            copied.collect::<Result<_>>()?
        }
        Some(Kind::Sources) => {
            let store = |set: Sources| Ok(entry(&set.particles, compress(&set)?, false));
            each_pdf(sources::read(piece)?, |set| &set.particles, store, piece.name(), study)
        }
        _ => {
            let store = |belief| from_states(&compression::storable(belief)?);
            each_pdf(states::read(piece)?, |belief| belief, store, piece.name(), study)
        }
    })
}
