//! The contents of one checkpoint, gathered from wherever regions are. Both functions return the number of regions.

use std::io;
use std::sync::Arc;

use bilinea_checkpoint::Writer;
use bilinea_search::{Load, Regions, Running, SharedTree};

use crate::followers::Followers;
use crate::ledger::Phase;

/// Until a solve has a tree, the one that it resumes stands for it.
pub(crate) fn write_before_tree(writer: Writer<'_>, solve: &Running<'_>) -> io::Result<usize> {
    let resumed = solve.resumed();
    let count = resumed.as_ref().map_or(0, |tree| Load::of_pieces(&tree.pieces.to_vec()).open);
    writer.finish(&solve.snapshot(resumed)).map(|()| count as usize)
}

/// Writes `tree`, and the parts of it that `followers` have.
pub(crate) fn write_tree(
    mut writer: Writer<'_>,
    solve: &Running<'_>,
    tree: &Arc<dyn SharedTree>,
    followers: Option<&mut Followers<'_>>,
) -> io::Result<usize> {
    let (mut count, mut written) = (0, Ok(()));
    let mut add = |regions: Regions| {
        count += regions.len();
        if written.is_ok() {
            written = writer.add(&regions);
        }
        solve.watch_memory();
    };
    tree.copy(&mut add);
    if let Some(followers) = followers {
        copy_elsewhere(followers, solve, &mut add)?;
    }
    written?;
    if !solve.is_sound() {
        return Err(io::Error::other("the solve has failed"));
    }
    // The incumbent is read after the regions, some of whose neighbours were dropped against it.
    let mut snapshot = solve.snapshot(Some(tree.describe()));
    // A search that has started again meanwhile may have the bound and the incumbent of a looser model.
    snapshot.tree.take_if(|_| solve.tree().is_none_or(|latest| !Arc::ptr_eq(&latest, tree)));
    writer.finish(&snapshot).map(|()| count)
}

/// One rank after another, while the leader passes no region on. So a batch that was sent before is in the copy of its
/// receiver or back in the depot, and a gift is in the depot before the copy of its giver ends. The depot comes last.
fn copy_elsewhere(followers: &mut Followers<'_>, solve: &Running<'_>, add: &mut dyn FnMut(Regions)) -> io::Result<()> {
    for rank in Vec::from_iter(followers.ledger.followers_in(&[Phase::Searching, Phase::Stopped])) {
        followers.copy(rank, solve, add);
        followers.failure.as_deref().map_or(Ok(()), |why| Err(io::Error::other(why)))?;
    }
    followers.ledger.depot.iter().for_each(|batch| add(batch.regions.clone()));
    followers.ledger.unread().try_for_each(|piece| piece.read().map(&mut *add)).map_err(io::Error::other)
}
