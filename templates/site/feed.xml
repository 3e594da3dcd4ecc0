<?xml version="1.0" encoding="utf-8"?>
<feed xmlns="http://www.w3.org/2005/Atom">
<id>{{ facts.base_url }}/feed.atom</id>
<title>{{ facts.name }}</title>
<updated>{{ facts.updated_at }}</updated>
<author><name>{{ facts.name }}</name></author>
<link rel="self" href="{{ facts.base_url }}/feed.atom"/>
<link href="{{ facts.base_url }}/index.html"/>
{%- for entry in entries %}
<entry>
<id>{{ facts.base_url }}/{{ entry.page }}</id>
<title>{{ entry.title }}: {{ entry.note }}</title>
<updated>{{ entry.time.unwrap_or(*facts.updated_at) }}</updated>
<link href="{{ facts.base_url }}/{{ entry.page }}"/>
<summary>{{ entry.note }}</summary>
</entry>
{%- endfor %}
</feed>
