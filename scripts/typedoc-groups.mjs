// A TypeDoc plugin that groups each entry point's exports by job. An export that fits no group fails the build.
import { Converter, ReflectionGroup, ReflectionKind } from 'typedoc';

/** In the order shown. `from` is tested on the path, within src/, of the file that declares an export. */
const GROUPS = [
  { title: 'Opening and closing', from: /^(operators\/(with-channel|complete-on-close)|adapters\/channels|pipe\/)/ },
  { title: 'Reading and writing', from: /^(channel\/(byte|char|framed)-channel|stream\/(channel-stream|pull-source))/ },
  { title: 'Backpressure', from: /^(operators\/gates|stream\/pull-map)/ },
  { title: 'Codecs', from: /^(codec\/|buffer\/reader)/ },
  { title: 'Requests and connections', from: /^(connection\/|protocol\/|operation\/back-off)/ },
  { title: 'Showing lines', from: /^operators\/(text-)?scrollback/ },
  { title: 'Options', from: /^(core\/(options|reads)|channel\/opener|operation\/operation|text\/)/ },
  { title: 'Tracing', from: /^trace\// },

  { title: 'Files', from: /^node\/file\// },
  { title: 'Following files', from: /^node\/follow\// },
  { title: 'Sockets and TLS', from: /^node\/socket\// },
  { title: 'Child processes', from: /^node\/process\// },
  { title: 'Node streams', from: /^node\/(stream-|to-node-stream)/ },
  { title: 'Datagrams', from: /^node\/datagram\// },
  { title: 'HTTP streams', from: /^web\/http\// },
  { title: 'WebSockets', from: /^web\/web-socket/ },
  { title: 'Serial ports, files and workers', from: /^web\/(serial|blob|message-port)/ },
  { title: 'gzip', from: /^(node|web)\/gzip/ },
  { title: 'Signals', from: /^angular\/[^/]+$/ },
  { title: 'HttpClient', from: /^angular\/http\// },
  { title: 'Legacy charsets', from: /^charsets\// },
  { title: 'Test channels', from: /^testing\/(test-|script)/ },
  { title: 'Contracts', from: /^testing\/\w+-contract/ },

  { title: 'Writing a transport', from: /^(transport\/|adapters\/channel-transport|channel\/interruptible)/ },
  { title: "Java's buffers", from: /^buffer\/(byte-|char-|overloads)/ },
  { title: "Java's selectors", from: /^select\/(?!exceptions)/ },
  {
    title: "Java's interfaces, Futures and handlers",
    from: /^(channel\/(interfaces|java-forms)|core\/group|operation\/(future|completion-handler|handler-adapters|time-unit))/,
  },
  { title: 'Errors', from: /^(errors\/|\w+\/exceptions)/ },
];

/** Within a group, what is called comes before the types that describe it. */
const KINDS = [ReflectionKind.Function, ReflectionKind.Class, ReflectionKind.Namespace, ReflectionKind.Variable];

function rankOf(reflection) {
  const index = KINDS.indexOf(reflection.kind);
  return index < 0 ? KINDS.length : index;
}

function groupOf(reflection) {
  const declared = reflection.isReference() ? reflection.getTargetReflectionDeep() : reflection;
  const path = reflection.project.getSymbolIdFromReflection(declared).packagePath.replace(/^src\//, '');
  return GROUPS.find(({ from }) => from.test(path));
}

function groupsOf(module) {
  const children = module.children.toSorted((a, b) => rankOf(a) - rankOf(b));
  return GROUPS.map((job) => {
    const group = new ReflectionGroup(job.title, module);
    group.children = children.filter((child) => groupOf(child) === job);
    return group;
  }).filter((group) => group.children.length > 0);
}

export function load(app) {
  const regroup = ({ project }) => {
    for (const module of project.getChildrenByKind(ReflectionKind.Module)) {
      for (const { name } of module.children.filter((child) => !groupOf(child))) {
        app.logger.error(`The export ${name} is in no group. Add its file to one in scripts/typedoc-groups.mjs.`);
      }
      module.groups = groupsOf(module);
    }
  };
  // The low priority runs this after TypeDoc's own grouping, by kind, which it replaces.
  app.converter.on(Converter.EVENT_RESOLVE_END, regroup, -1000);
}
