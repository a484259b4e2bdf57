package query

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"google.golang.org/protobuf/types/known/structpb"

	"github.com/relayd/relayd/internal/fault"
	"github.com/relayd/relayd/internal/freshness"
	"github.com/relayd/relayd/internal/index/graph"
	"github.com/relayd/relayd/internal/paging"
	"github.com/relayd/relayd/internal/tuples"
)

// page answers either kind of lookup. A page token holds the last ID, so either answerer can go on from
// the other's page.
func (s *Service) page(ctx context.Context, l lookup, values *structpb.Struct, request paging.Request, need freshness.Need) (Page, error) {
	size, err := request.Limit()
	if err != nil {
		return Page{}, err
	}
	query, err := queryOf(l, values)
	if err != nil {
		return Page{}, err
	}
	mark, err := query.Mark(request.Token)
	if err != nil {
		return Page{}, err
	}
	need, asked, err := s.needForPage(ctx, mark, need)
	if err != nil {
		return Page{}, err
	}
	from, err := s.source(ctx, need)
	if err == nil {
		err = cmp.Or(l.validate(from.view.Model), ctx.Err())
	}
	if err != nil {
		return Page{}, err
	}

	page, err := s.pageFromIndex(ctx, l, from, mark.After, size)
	var kept string
	if errors.Is(err, graph.ErrUndecided) {
		page, kept, err = s.pageFromSpiceDB(ctx, l, from.view, stretch{query, mark, size, asked, need.FullyConsistent})
		page.Basis = from.fromSpiceDB()
	}
	if err != nil {
		return Page{}, err
	}
	if page.NextPageToken != "" {
		page.NextPageToken = query.Token(paging.Mark{After: page.NextPageToken, Basis: page.Token, Kept: kept})
	}
	s.metrics.answered(l.kind(), page.AnsweredBy)
	return page, nil
}

// pageFromIndex works out the list anew for each page, and so always from the newest state.
func (s *Service) pageFromIndex(ctx context.Context, l lookup, from source, after string, size int) (Page, error) {
	if from.state == nil {
		return Page{}, graph.ErrUndecided
	}
	reader := from.state.At(time.Now())
	list, err := l.read(ctx, &reader)
	if err != nil {
		return Page{}, err
	}
	page := Page{Total: list.Total(), Basis: from.fromIndex()}
	page.Everyone, page.Except = list.Everyone()
	var more bool
	if page.IDs, more = list.Page(after, size); more {
		page.NextPageToken = page.IDs[size-1]
	}
	if s.sampler.wants() {
		s.sampler.offer(s.sampleOf(l, from, list))
	}
	return page, nil
}

// A stretch is which page is wanted, and how fresh.
type stretch struct {
	query           paging.Query
	mark            paging.Mark
	size            int
	asked           int64 // the position of the caller's token
	fullyConsistent bool
}

// pageFromSpiceDB takes the whole answer for the first page and keeps it for the later ones, because
// SpiceDB can neither sort nor count. It also returns the basis under which the answer is kept.
func (s *Service) pageFromSpiceDB(ctx context.Context, l lookup, view *freshness.View, want stretch) (Page, string, error) {
	after, basis := want.mark.After, want.mark.Kept
	kept, isKept := s.listings.get(want.query, basis)
	switch {
	case isKept && kept.position == view.Cursor.Position && !view.Model.Expires():
		return cut(kept.Listing, after, want.size), basis, nil
	case isKept && kept.position >= max(want.asked, view.Cursor.Schema) && !want.fullyConsistent && !kept.involvesEveryone():
		page, err := s.recheckPage(ctx, l, view, kept.Listing, after, want.size)
		return page, basis, err
	}
	whole, err := l.list(ctx, s, view)
	if err != nil {
		return Page{}, "", err
	}
	page := cut(whole, after, want.size)
	if page.NextPageToken != "" {
		s.listings.put(want.query, view.Token, keptListing{Listing: whole, position: view.Cursor.Position})
	}
	return page, view.Token, nil
}

// needForPage raises a need to the state of the earlier pages, and returns the position of the caller's
// own token.
func (s *Service) needForPage(ctx context.Context, mark paging.Mark, need freshness.Need) (_ freshness.Need, asked int64, err error) {
	if need.Token != "" {
		if asked, err = s.tracker.PositionOf(ctx, need.Token); err != nil {
			return need, 0, err
		}
	}
	if mark.Basis == "" {
		return need, asked, nil
	}
	earlier, err := s.tracker.PositionOf(ctx, mark.Basis)
	if err != nil && fault.KindOf(err) == fault.Invalid {
		err = fault.Fieldf("page_token", "it is from another store; start from the first page")
	}
	if earlier > asked {
		need.Token = mark.Basis
	}
	return need, asked, err
}

// cut takes the page after an ID. Its NextPageToken is the last ID, if more follow.
func cut(whole tuples.Listing, after string, size int) Page {
	page := Page{Listing: whole, Total: len(whole.IDs)}
	page.IDs, page.Conditional = above(whole.IDs, after), above(whole.Conditional, after)
	if len(page.IDs) > size {
		page.IDs, page.NextPageToken = page.IDs[:size], page.IDs[size-1]
		page.Conditional = page.Conditional[:len(page.Conditional)-len(above(page.Conditional, page.NextPageToken))]
	}
	return page
}

func above(sorted []string, id string) []string {
	i, found := slices.BinarySearch(sorted, id)
	if found {
		i++
	}
	return sorted[i:]
}

// recheckPage takes a page from a kept answer that writes or expiry may have outdated. Each ID is checked
// again, so none that was revoked is listed; one granted since the first page is not found.
func (s *Service) recheckPage(ctx context.Context, l lookup, view *freshness.View, kept tuples.Listing, after string, size int) (Page, error) {
	page := Page{Total: len(kept.IDs)}
	for more := true; more && len(page.IDs) < size; {
		part := cut(kept, after, size-len(page.IDs))
		now, err := l.recheck(ctx, s, view, slices.Sorted(slices.Values(slices.Concat(part.IDs, part.Conditional))))
		if err != nil {
			return Page{}, err
		}
		page.IDs, page.Conditional = append(page.IDs, now.IDs...), append(page.Conditional, now.Conditional...)
		page.Total += len(now.IDs) - len(part.IDs)
		after, more = part.NextPageToken, part.NextPageToken != ""
		page.NextPageToken = after
	}
	if len(page.IDs) > size { // some that were conditional are now allowed
		total := page.Total
		page = cut(page.Listing, "", size)
		page.Total = total
	}
	return page, nil
}
