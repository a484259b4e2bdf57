package mapping

import (
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/google/cel-go/cel"
	"github.com/google/cel-go/common/types"
	"github.com/google/cel-go/common/types/ref"
	"github.com/google/cel-go/common/types/traits"
	"github.com/google/cel-go/ext"
	"google.golang.org/protobuf/types/known/structpb"

	"github.com/relayd/relayd/internal/fault"
)

// MaxCost bounds one evaluation of an expression, in CEL's units of about one simple operation.
const MaxCost = 1_000_000

var baseEnv = sync.OnceValues(func() (*cel.Env, error) {
	return cel.NewEnv(ext.Strings(), ext.Lists(), ext.Encoders(), cel.OptionalTypes(), cel.CrossTypeNumericComparisons(true))
})

// An Expression is compiled CEL over variables that hold JSON values.
type Expression struct {
	source  string
	path    []string // set for a plain chain of fields, which needs no interpreter
	program cel.Program
}

var fieldChain = regexp.MustCompile(`^[A-Za-z_]\w*(\.[A-Za-z_]\w*)*$`)

// CompileExpression compiles CEL that may use the named variables.
func CompileExpression(source string, variables ...string) (*Expression, error) {
	e := &Expression{source: strings.TrimSpace(source)}
	if path := strings.Split(e.source, "."); fieldChain.MatchString(e.source) && slices.Contains(variables, path[0]) {
		e.path = path
		return e, nil
	}
	env, err := baseEnv()
	if err != nil {
		return nil, err
	}
	var declarations []cel.EnvOption
	for _, name := range variables {
		declarations = append(declarations, cel.Variable(name, cel.DynType))
	}
	if env, err = env.Extend(declarations...); err != nil {
		return nil, err
	}
	ast, issues := env.Compile(e.source)
	if issues.Err() != nil {
		return nil, fmt.Errorf("in %q: %s; the variables are %s", e.source, issues.Errors()[0].Message, strings.Join(variables, ", "))
	}
	e.program, err = env.Program(ast, cel.CostLimit(MaxCost))
	return e, err
}

func (e *Expression) String() string { return e.source }

// Evaluate returns a JSON value or a time.Time. Its errors name the expression as their field.
func (e *Expression) Evaluate(variables map[string]any) (any, error) {
	if e.path != nil {
		return e.walk(variables)
	}
	result, _, err := e.program.Eval(variables)
	if err != nil && strings.Contains(err.Error(), "cost limit") {
		err = fmt.Errorf("its cost is over the limit of %d", MaxCost)
	}
	if err != nil {
		return nil, fault.In(e.source, err)
	}
	value, err := native(result)
	return value, fault.In(e.source, err)
}

func (e *Expression) walk(variables map[string]any) (any, error) {
	value := variables[e.path[0]]
	for _, name := range e.path[1:] {
		members, _ := value.(map[string]any)
		var found bool
		if value, found = members[name]; !found {
			return nil, fault.Fieldf(e.source, "is missing")
		}
	}
	return value, nil
}

// native converts a result without passing its integers through floating point.
func native(value ref.Val) (any, error) {
	switch v := value.(type) {
	case types.Null:
		return nil, nil //nolint:nilnil // null is a value
	case types.String, types.Int, types.Double, types.Bool:
		return v.Value(), nil
	case types.Uint:
		return fmt.Sprint(uint64(v)), nil
	case types.Timestamp:
		return v.Time, nil
	case traits.Mapper:
		members := map[string]any{}
		for it := v.Iterator(); it.HasNext() == types.True; {
			key := it.Next()
			member, err := native(v.Get(key))
			if err != nil {
				return nil, err
			}
			members[fmt.Sprint(key.Value())] = member
		}
		return members, nil
	case traits.Lister:
		list := []any{}
		for it := v.Iterator(); it.HasNext() == types.True; {
			item, err := native(it.Next())
			if err != nil {
				return nil, err
			}
			list = append(list, item)
		}
		return list, nil
	case *types.Optional:
		if v.HasValue() {
			return native(v.GetValue())
		}
		return native(types.NullValue)
	}
	converted, err := value.ConvertToNative(reflect.TypeFor[*structpb.Value]())
	if asJSON, ok := converted.(*structpb.Value); ok && err == nil {
		return asJSON.AsInterface(), nil
	}
	return nil, fmt.Errorf("a %s has no JSON form", value.Type().TypeName())
}
