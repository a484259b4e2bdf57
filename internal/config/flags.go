package config

import (
	"strconv"

	"github.com/spf13/pflag"
)

// FlagFields makes a field of each flag. A flag that has been set already keeps its value, and the file's
// is then not looked at, so it may name a secret that is not there.
func FlagFields(flags *pflag.FlagSet) Fields {
	fields := Fields{}
	flags.VisitAll(func(flag *pflag.Flag) {
		fields[flag.Name] = func(v Value) error {
			if flag.Changed {
				return nil
			}
			texts, err := flagTexts(flag, v)
			if err != nil {
				return err
			}
			for _, text := range texts {
				if err := flags.Set(flag.Name, text); err != nil {
					return v.Blame(err)
				}
			}
			return nil
		}
	})
	return fields
}

func flagTexts(flag *pflag.Flag, v Value) ([]string, error) {
	if _, isList := flag.Value.(pflag.SliceValue); isList {
		var texts []string
		err := Strings(&texts)(v)
		return texts, err
	}
	if flag.Value.Type() == "bool" {
		var on bool
		err := Bool(&on)(v)
		return []string{strconv.FormatBool(on)}, err
	}
	text, err := v.Text()
	return []string{text}, err
}
