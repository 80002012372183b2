<?php if (isset($_SERVER['HTTP_HX_REQUEST'])) exit('Loaded from ' . $_SERVER['HTTP_HOST']); ?>
<!doctype html>
<script src="/htmx.js"></script>
<p hx-get="http://<?= $_SERVER['HTTP_HOST'] ?>/" hx-trigger="load"></p>
<p hx-get="http://localhost:8000/" hx-trigger="load"></p>
<img src="http://bakery.example/icon.svg" alt="">
