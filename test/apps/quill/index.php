<?php
if ($_SERVER['REQUEST_METHOD'] === 'POST') {
    file_put_contents('note.html', $_POST['html']);
    file_put_contents('note.json', $_POST['delta']);
    exit('Saved');
}
?>
<!doctype html>
<link rel="stylesheet" href="/quill.core.css">
<div id="editor"><?= file_get_contents('note.html') ?></div>
<form method="post"><input type="hidden" name="html"><input type="hidden" name="delta"><button>Save</button></form>
<script src="/quill.js"></script>
<script>
  window.quill = new Quill('#editor');
  document.forms[0].onsubmit = ({ target }) => {
    target.html.value = quill.root.innerHTML;
    target.delta.value = JSON.stringify(quill.getContents());
  };
</script>
