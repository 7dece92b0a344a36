package main

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	apiextensionsv1 "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
)

type schema = apiextensionsv1.JSONSchemaProps

// walk changes s and every schema below it.
func walk(s *schema, change func(*schema)) {
	change(s)
	if s.Items != nil {
		walk(s.Items.Schema, change)
	}
	for name, property := range s.Properties {
		walk(&property, change)
		s.Properties[name] = property
	}
}

// refine adds what markers cannot say.
func refine(s *schema) {
	if s.Format == "fraction" {
		*s = fractionSchema(s.Description)
	}
	guardDurationRules(s)
}

// leastPlain is the least positive number that Go's YAML writers give without an exponent.
const leastPlain = 0.0001

// avoidExponents turns a tiny minimum into a rule. YAML 1.1 reads 1e-06 as text, and Helm and kustomize write the number
// that way however the file spells it.
func avoidExponents(s *schema) {
	if s.Minimum == nil || *s.Minimum <= 0 || *s.Minimum >= leastPlain {
		return
	}
	least := strconv.FormatFloat(*s.Minimum, 'f', -1, 64)
	s.Minimum = nil
	s.XValidations = append(s.XValidations, apiextensionsv1.ValidationRule{Rule: "self >= " + least, Message: "must be at least " + least})
}

// fractionPattern is the quantities from 0 to 10: decimal, in thousandths, millionths or billionths, or with an exponent.
const fractionPattern = `^([0-9]|10|[0-9]?[.][0-9]{1,9}|[0-9]{1,4}m|[0-9]{1,7}u|[0-9]{1,10}n|[0-9]{1,3}e-[2-9])$`

// fractionSchema admits a number or a string. A schema has one type or none, and CEL cannot see a field with none, so
// plain keywords do the work: each applies only to values of its own type.
func fractionSchema(description string) schema {
	return schema{
		Description:            description,
		XPreserveUnknownFields: new(true),
		Minimum:                new(0.0),
		Maximum:                new(10.0),
		Pattern:                fractionPattern,
		// No number and no string meets these bounds, and every other value does.
		Not: &schema{Minimum: new(1.0), Maximum: new(0.0), MinLength: new(int64(1)), MaxLength: new(int64(0))},
	}
}

// isDurationSyntax recognises the rule on the Duration type.
func isDurationSyntax(rule apiextensionsv1.ValidationRule) bool {
	return strings.HasPrefix(rule.Message, "must be a duration")
}

// guardDurationRules lets a field's own rules pass when its text is no duration. Otherwise "5 minutes" would get a CEL
// conversion error beside the message that gives the accepted form.
func guardDurationRules(s *schema) {
	syntax := slices.IndexFunc(s.XValidations, isDurationSyntax)
	if syntax < 0 {
		return
	}
	for i := range s.XValidations {
		if i != syntax {
			s.XValidations[i].Rule = fmt.Sprintf("!%s || (%s)", s.XValidations[syntax].Rule, s.XValidations[i].Rule)
		}
	}
}
