package query

import (
	"context"
	"slices"

	"google.golang.org/protobuf/types/known/structpb"

	"github.com/relayd/relayd/internal/fault"
	"github.com/relayd/relayd/internal/freshness"
	"github.com/relayd/relayd/internal/paging"
	"github.com/relayd/relayd/internal/tuples"
)

// page answers from SpiceDB, which can neither sort nor count: the first page takes the whole answer and
// keeps it for the later ones.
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
	view, asked, err := s.viewForPage(ctx, mark, need)
	if err != nil {
		return Page{}, err
	}
	if err := l.validate(view.Model); err != nil {
		return Page{}, err
	}

	var page Page
	kept, isKept := s.listings.get(query, mark.Basis)
	unchanged := kept.position == view.Cursor.Position && !view.Model.Expires()
	switch {
	case isKept && unchanged:
		page = cut(kept.Listing, mark.After, size)
	case isKept && kept.position >= max(asked, view.Cursor.Schema) && !need.FullyConsistent && !kept.involvesEveryone():
		if page, err = s.recheckPage(ctx, l, view, kept.Listing, mark.After, size); err != nil {
			return Page{}, err
		}
	default:
		whole, err := l.list(ctx, s, view)
		if err != nil {
			return Page{}, err
		}
		mark.Basis = view.Token
		if page = cut(whole, mark.After, size); page.NextPageToken != "" {
			s.listings.put(query, mark.Basis, keptListing{Listing: whole, position: view.Cursor.Position})
		}
	}
	if page.NextPageToken != "" {
		page.NextPageToken = query.Token(paging.Mark{After: page.NextPageToken, Basis: mark.Basis})
	}
	page.Basis = fromSpiceDB(view)
	return page, nil
}

// viewForPage finds a view as fresh as the caller's token and the earlier pages, and returns the
// position of that token.
func (s *Service) viewForPage(ctx context.Context, mark paging.Mark, need freshness.Need) (view *freshness.View, asked int64, err error) {
	if need.Token != "" {
		if asked, err = s.tracker.PositionOf(ctx, need.Token); err != nil {
			return nil, 0, err
		}
	}
	if mark.Basis != "" {
		earlier, err := s.tracker.PositionOf(ctx, mark.Basis)
		if err != nil && fault.KindOf(err) == fault.Invalid {
			err = fault.Fieldf("page_token", "it is from another store; start from the first page")
		}
		if err != nil {
			return nil, 0, err
		}
		if earlier > asked {
			need.Token = mark.Basis
		}
	}
	view, _, err = s.tracker.Require(ctx, need)
	return view, asked, err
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
		stretch := cut(kept, after, size-len(page.IDs))
		now, err := l.recheck(ctx, s, view, slices.Sorted(slices.Values(slices.Concat(stretch.IDs, stretch.Conditional))))
		if err != nil {
			return Page{}, err
		}
		page.IDs, page.Conditional = append(page.IDs, now.IDs...), append(page.Conditional, now.Conditional...)
		page.Total += len(now.IDs) - len(stretch.IDs)
		after, more = stretch.NextPageToken, stretch.NextPageToken != ""
		page.NextPageToken = after
	}
	if len(page.IDs) > size { // some that were conditional are now allowed
		total := page.Total
		page = cut(page.Listing, "", size)
		page.Total = total
	}
	return page, nil
}
