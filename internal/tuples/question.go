package tuples

// A Check asks whether Subject has Permission on Resource.
type Check struct {
	Subject    Subject
	Permission string
	Resource   Object
}

// A Decision answers one check. The zero Decision denies.
type Decision struct {
	Allowed bool
	// MissingContext names the caveat parameters that would decide. If there are any, Allowed is false.
	MissingContext []string
}

// A Listing is the whole answer to a lookup. Its lists are sorted bytewise and free of duplicates.
type Listing struct {
	IDs []string
	// Conditional holds the IDs that depend on missing context, and [Everyone] if that does.
	Conditional []string
	// Everyone says that all subjects of the type are allowed, but for those in Except.
	Everyone bool
	Except   []string
}
