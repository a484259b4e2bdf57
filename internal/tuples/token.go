package tuples

import (
	"errors"
	"strconv"
	"strings"
)

// A Token names a position in the ledger of one store. Positions of one store are totally ordered.
type Token struct {
	Store    string
	Position int64
}

const tokenFormat = "r1"

func (t Token) String() string {
	return tokenFormat + "." + t.Store + "." + strconv.FormatInt(t.Position, 10)
}

// ParseToken undoes [Token.String].
func ParseToken(text string) (Token, error) {
	rest, _ := strings.CutPrefix(text, tokenFormat+".")
	store, number, _ := strings.Cut(rest, ".")
	position, err := strconv.ParseInt(number, 10, 64)
	token := Token{Store: store, Position: position}
	if err != nil || store == "" || position < 0 || token.String() != text {
		return Token{}, errors.New("not a relayd token; pass the token of an earlier answer unchanged")
	}
	return token, nil
}
