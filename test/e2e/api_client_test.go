package e2e

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"mime/multipart"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/go-json-experiment/json"
	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

const allRights = "verify, scan, read, flight, override"

// apiGate calls a gate's API, and holds every answer to the document that the gate serves.
type apiGate struct {
	*gatetest.Gate
	t        *testing.T
	url      string
	client   *http.Client
	document any
	schemas  *jsonschema.Compiler
}

// newAPIGate has the client "all" and further ones, as gatetest.AddAPI takes them.
func newAPIGate(t *testing.T, extra string, clients ...string) *apiGate {
	g := &apiGate{Gate: gatetest.New(t), t: t, client: &http.Client{Timeout: gatetest.Timeout, Transport: &http.Transport{DisableKeepAlives: true}}}
	g.Extra = extra
	g.url = g.AddAPI([]string{"https://kiosk.example.org"}, append(clients, "all: "+allRights)...)
	return g
}

// start launches the daemon, and waits for its port.
func (g *apiGate) start() {
	g.t.Helper()
	g.Launch()
	g.awaitPort()
}

func (g *apiGate) awaitPort() {
	g.t.Helper()
	gatetest.Eventually(g.t, "the API answers", func() bool {
		response, err := g.client.Get(g.url + "/v1/openapi.json")
		if err != nil {
			return false
		}
		defer response.Body.Close()
		g.document, err = jsonschema.UnmarshalJSON(response.Body)
		return err == nil
	})
	g.schemas = jsonschema.NewCompiler()
	g.schemas.AssertFormat()
	forbidOtherMembers(g.described("components", "schemas"))
	g.must(g.schemas.AddResource("urn:api", g.document))
}

// forbidOtherMembers makes a member that the document does not describe fail the test.
func forbidOtherMembers(schema any) {
	object, _ := schema.(map[string]any)
	for name, inner := range object {
		if name != "Verdict" { // VerdictEvent extends it, so it is closed where it is used
			forbidOtherMembers(inner)
		}
	}
	if object["properties"] != nil || object["allOf"] != nil {
		object["unevaluatedProperties"] = false
	}
}

func (g *apiGate) must(err error) {
	g.t.Helper()
	if err != nil {
		g.t.Fatal(err)
	}
}

// described returns a part of the document, or nil.
func (g *apiGate) described(path ...string) any {
	value := g.document
	for _, key := range path {
		object, _ := value.(map[string]any)
		value = object[key]
	}
	return value
}

// conform fails the test unless the document allows an answer.
func (g *apiGate) conform(response *http.Response, body []byte) {
	g.t.Helper()
	request := response.Request
	at := []string{"paths", request.URL.Path, strings.ToLower(request.Method), "responses", fmt.Sprint(response.StatusCode)}
	if ref, ok := g.described(append(at, "$ref")...).(string); ok {
		at = strings.Split(ref, "/")[1:]
	}
	if response.StatusCode == http.StatusNoContent && g.described(at...) != nil {
		return
	}
	schema, ok := g.described(append(at, "content", response.Header.Get("Content-Type"), "schema")...).(map[string]any)
	if !ok {
		g.t.Fatalf("the document lacks %v as %s: %s", at, response.Header.Get("Content-Type"), body)
	}
	ref, _ := schema["$ref"].(string)
	if ref == "" {
		return // the document itself
	}
	closed := "urn:closed:" + ref[strings.LastIndex(ref, "/")+1:]
	_ = g.schemas.AddResource(closed, map[string]any{"$ref": "urn:api" + ref, "unevaluatedProperties": false}) // it may be there already
	compiled, err := g.schemas.Compile(closed)
	g.must(err)
	value, err := jsonschema.UnmarshalJSON(bytes.NewReader(body))
	g.must(err)
	if err := compiled.Validate(value); err != nil {
		g.t.Fatalf("%s %s answered %s%v", request.Method, request.URL.Path, body, err)
	}
}

// open sends a request such as "GET /v1/status" with a client's token, or with none for "".
func (g *apiGate) open(client, route, body string, headers ...string) *http.Response {
	g.t.Helper()
	method, path, _ := strings.Cut(route, " ")
	request, err := http.NewRequestWithContext(g.t.Context(), method, g.url+path, strings.NewReader(body))
	g.must(err)
	if client != "" {
		request.Header.Set("Authorization", "Bearer "+gatetest.Token(client))
	}
	for pair := range slices.Chunk(headers, 2) {
		request.Header.Set(pair[0], pair[1])
	}
	response, err := g.client.Do(request)
	g.must(err)
	return response
}

// call returns the status and the body. Of a stream it returns the first event.
func (g *apiGate) call(client, route, body string, headers ...string) (int, string) {
	g.t.Helper()
	response := g.open(client, route, body, headers...)
	defer response.Body.Close()
	if response.Header.Get("Content-Type") == "text/event-stream" {
		return response.StatusCode, g.events(response)()
	}
	answer, err := io.ReadAll(response.Body)
	g.must(err)
	g.conform(response, answer)
	return response.StatusCode, string(answer)
}

// expect calls as "all", and fails the test unless the answer has that status and holds that text.
func (g *apiGate) expect(route, body string, status int, text string, headers ...string) string {
	g.t.Helper()
	got, answer := g.call("all", route, body, headers...)
	if got != status || !strings.Contains(answer, text) {
		g.t.Fatalf("%s: got %d %swant %d with %s", route, got, answer, status, text)
	}
	return answer
}

// expectOf is expect for several codes or pictures, and the reason of their verdict.
func (g *apiGate) expectOf(route, reason string, parts ...string) {
	g.t.Helper()
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	for _, part := range parts {
		g.must(form.WriteField("code", part))
	}
	g.must(form.Close())
	g.expect(route, body.String(), http.StatusOK, `"reason":"`+reason+`"`, "Content-Type", form.FormDataContentType())
}

// events returns a function that reads a stream's next event, or "" at its end.
func (g *apiGate) events(response *http.Response) func() string {
	lines := bufio.NewScanner(response.Body)
	return func() string {
		g.t.Helper()
		for name := ""; lines.Scan(); {
			if data, ok := strings.CutPrefix(lines.Text(), "data: "); ok {
				var event gatetest.Event
				g.must(json.Unmarshal([]byte(data), &event))
				if g.conform(response, []byte(data)); event.Event != name {
					g.t.Fatalf("the event %q has the data %s", name, data)
				}
				return data
			}
			name = strings.TrimPrefix(lines.Text(), "event: ")
		}
		g.must(lines.Err())
		return ""
	}
}

func (g *apiGate) command(status int, text string, args ...string) string {
	g.t.Helper()
	output, got := g.Run(args...)
	if got != status || !strings.Contains(output, text) {
		g.t.Fatalf("%v: exit %d, %swant %d with %q", args, got, output, status, text)
	}
	return output
}
