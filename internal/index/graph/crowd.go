package graph

// A crowd is a set of subjects of one type: the named ones and, with everyone, all others but the
// exceptions. Nobody is both named and an exception, and without everyone there are none.
type crowd struct {
	named    set
	everyone bool
	except   set
}

var noCrowd = crowd{named: nobody, except: nobody}

func (c crowd) empty() bool { return !c.everyone && c.named.IsEmpty() }

func (c crowd) equal(o crowd) bool {
	return c.everyone == o.everyone && c.named.Equals(o.named) && c.except.Equals(o.except)
}

// keep returns those of a set who are in the crowd.
func (c crowd) keep(s set) set {
	if c.everyone {
		return without(s, c.except)
	}
	return both(s, c.named)
}

// drop returns those of a set who are not.
func (c crowd) drop(s set) set {
	if c.everyone {
		return both(s, c.except)
	}
	return without(s, c.named)
}

func (c crowd) or(o crowd) crowd {
	sum := crowd{named: unite(c.named, o.named), everyone: c.everyone || o.everyone, except: nobody}
	if c.everyone {
		sum.except = o.drop(c.except)
	} else if o.everyone {
		sum.except = c.drop(o.except)
	}
	return sum
}

func (c crowd) and(o crowd) crowd {
	switch {
	case c.everyone && o.everyone:
		return crowd{named: unite(o.keep(c.named), c.keep(o.named)), everyone: true, except: unite(c.except, o.except)}
	case c.everyone:
		c, o = o, c
	}
	return crowd{named: o.keep(c.named), except: nobody}
}

func (c crowd) but(o crowd) crowd {
	switch {
	case c.everyone && o.everyone:
		return crowd{named: c.keep(o.except), except: nobody}
	case c.everyone:
		return crowd{named: o.drop(c.named), everyone: true, except: unite(c.except, o.named)}
	}
	return crowd{named: o.drop(c.named), except: nobody}
}
