"""The recipes for HTTP, archives and container images."""
from functools import partial

from bench.recipe_nights import Nights, compare
from bench.report import Bench
from lab.content import edited
from lab.recipes import block, changed, command

PAGES = 200
REGISTRY_PORT = 5000


def _pages(scene: Nights, gzip: bool, tls: bool = False) -> None:
    server, pages = block("gzip off;"), scene.pages()[:PAGES]
    curl = "curl -fsS --compressed --remote-name"
    if gzip:
        server = changed(server, "gzip off;", "")
    if tls:
        certificate, key = scene.certificate()
        server = changed(server, ":80;",
                         f":443 ssl; ssl_certificate {certificate}; ssl_certificate_key {key};")
        curl += f" --cacert {certificate}"
    scene.serve_nginx(server, 443 if tls else 80)
    for night in scene.nights():
        for number, page in enumerate(pages):
            file = scene.srv / "www" / f"{number}.html"
            file.write_bytes(edited(page, 3) if night > 1 else page)
        scene.measure(scene.client, f"cd /srv/backup; {curl} 'http{'s' if tls else ''}://"
                                    f"{scene.server.overlay}/[0-{PAGES - 1}].html'")
        scene.run(scene.client, "diff -r /srv/www /srv/backup")
    scene.size = sum(map(len, pages))


def http(bench: Bench) -> None:
    compare(bench, f"{PAGES} pages from nginx, each edited in three places", {
        "HTTPS with gzip": partial(_pages, gzip=True, tls=True),
        "HTTP with gzip (Debian's default)": partial(_pages, gzip=True),
        "**HTTP with `gzip off`**": partial(_pages, gzip=False),
    })


def _archive(scene: Nights, tar: str) -> None:
    scene.serve_nginx(block("gzip off;"))
    for _ in scene.trees():
        scene.run(scene.server, tar)
        scene.measure(scene.client, command("http://10.77.0.1/data.tar"))
        scene.run(scene.client, "cmp /srv/www/data.tar /srv/backup/data.tar")


def _patch(scene: Nights) -> None:
    scene.serve_nginx(block("gzip off;"))
    for night in scene.archives():
        patch = "--patch-from=/srv/last.tar" if night > 1 else ""
        scene.run(scene.server, f"zstd -qf {patch} /srv/data.tar -o /srv/www/data.tar")
        scene.measure(scene.client, command("http://10.77.0.1/data.tar"))
        scene.run(scene.client, f"zstd -d {patch} < /srv/backup/data.tar | cmp - /srv/data.tar;"
                                " mv /srv/data.tar /srv/last.tar")


def _image(scene: Nights, plain: bool, pull: bool) -> None:
    """The tree is the image's one layer. Whoever pushes builds it as skopeo does, with gzip."""
    config = scene.write("/etc/registry.yml",
                         "version: 0.1\nstorage: {filesystem: {rootdirectory: /srv/registry}}\n"
                         f"http: {{addr: '{scene.server.overlay}:{REGISTRY_PORT}'}}\n")
    push = block("--dest-decompress")
    if not plain:
        push = changed(changed(command("--preserve-digests"), " --preserve-digests", ""),
                       "dir:/srv/plain", "oci:/srv/image:latest")
    scene.serve(["docker-registry", "serve", config], REGISTRY_PORT)
    for _ in scene.archives():
        scene.run(scene.server, "skopeo copy tarball:/srv/data.tar oci:/srv/image:latest")
        if pull:
            scene.run(scene.server, push)
        scene.measure(scene.client, command("dir:/srv/pulled") if pull else push)
        if not pull:
            scene.run(scene.server, command("dir:/srv/pulled"))
        scene.run(scene.client, 'zcat -f "/srv/pulled/$(ls -S /srv/pulled | sed -n 1p)"'
                                " | cmp - /srv/data.tar")


def archives(bench: Bench) -> None:
    tar = command("/srv/data -cf /srv/www/")
    compare(bench, "The tree as an archive", {
        "`tar -z`": partial(_archive, tar=changed(tar, "-cf", "-czf")),
        "**`tar`**": partial(_archive, tar=tar),
        "`gzip --rsyncable`": partial(_archive, tar=command("--rsyncable")),
        "`zstd --patch-from`": _patch,
    })
    compare(bench, "The tree as a container image", {
        "Push, with gzip (the default)": partial(_image, plain=False, pull=False),
        "**Push, uncompressed**": partial(_image, plain=True, pull=False),
        "Pull, with gzip (the default)": partial(_image, plain=False, pull=True),
        "**Pull, uncompressed**": partial(_image, plain=True, pull=True),
    })
